// Sends dropped or chosen files and folders, and shows the progress. The forms also work without it.

const uploadForm = () => document.querySelector("form[data-upload]");

function say(form, words, share) {
  const line = form.querySelector("[data-progress]");
  const bar = line.querySelector("progress");
  line.hidden = false;
  line.querySelector("span").textContent = words;
  bar.hidden = share === null;
  if (share) bar.value = share;
  else bar.removeAttribute("value");
  line.scrollIntoView({ block: "nearest" });
}

// Returns each file below a dropped entry, with its path.
async function filesBelow(entry) {
  if (entry.isFile) {
    const file = await new Promise((resolve, reject) => entry.file(resolve, reject));
    return [[entry.fullPath.slice(1), file]];
  }
  const reader = entry.createReader();
  const children = [];
  for (;;) {
    // A folder is listed a hundred entries at a time.
    const more = await new Promise((resolve, reject) => reader.readEntries(resolve, reject));
    if (!more.length) return (await Promise.all(children.map(filesBelow))).flat();
    children.push(...more);
  }
}

function refusal(form, files) {
  const limits = form.querySelector(".drop")?.dataset;
  const bytes = files.reduce((sum, file) => sum + file.size, 0);
  if (bytes > limits?.mostBytes) {
    const sizes = [bytes, limits.mostBytes].map((size) => Math.ceil(size / 2 ** 20));
    return `These files have ${sizes[0]} MB, and the limit is ${sizes[1]}. Zip them, or use speclib search --report.`;
  }
  if (files.length > limits?.mostFiles) {
    return `These are ${files.length} files, and the limit is ${limits.mostFiles}. Zip them first.`;
  }
}

function send(form, content) {
  const files = [...content.values()].filter((value) => value instanceof File && value.name);
  const refused = refusal(form, files);
  if (refused) return say(form, refused, null);
  const what = files.length === 1 ? "1 file" : `${files.length} files`;
  const request = new XMLHttpRequest();
  request.upload.onprogress = (event) => say(form, `Sending ${what}…`, event.loaded / event.total);
  request.upload.onload = () => say(form, `Reading and identifying the spectra of ${what}…`);
  request.onerror = () => say(form, "The server did not answer. Is it still running?", null);
  request.onload = () => show(form, request);
  request.open("POST", form.action);
  request.responseType = "document";
  say(form, `Sending ${what}…`);
  request.send(content);
}

function show(form, request) {
  const page = request.response;
  if (request.responseURL !== form.action) return location.assign(request.responseURL);
  if (request.status >= 400 || !page?.querySelector("main")) {
    // The form stays as it was filled, so that it can be mended.
    const cause = page?.querySelector("[role=alert]")?.textContent;
    return say(form, cause ?? `The server answered ${request.status}.`, null);
  }
  history.pushState(null, "", form.action);
  addEventListener("popstate", () => location.reload());
  document.title = page.title;
  document.querySelector("main").replaceWith(page.querySelector("main"));
  scrollTo(0, 0);
  document.querySelector("main").focus({ preventScroll: true });
  drawFigures();
  startReport();
}

document.addEventListener("submit", (event) => {
  const form = event.target;
  if (form !== uploadForm()) return;
  if (![...form.querySelectorAll("[type=file]")].some((field) => field.files.length)) return;
  event.preventDefault();
  send(form, new FormData(form));
});

document.addEventListener("dragover", (event) => {
  if (uploadForm() && event.dataTransfer.types.includes("Files")) event.preventDefault();
});

document.addEventListener("drop", async (event) => {
  const form = uploadForm();
  if (!form || !event.dataTransfer.files.length || event.target.matches?.("[type=file]")) return;
  event.preventDefault();
  const content = new FormData(form);
  content.delete("file");
  content.delete("folder");
  const items = [...event.dataTransfer.items].filter((item) => item.kind === "file");
  const dropped = items.map((item) => item.webkitGetAsEntry() ?? item.getAsFile());
  say(form, "Listing the files…");
  try {
    for (const one of dropped) {
      const found = one instanceof File ? [[one.name, one]] : await filesBelow(one);
      for (const [path, file] of found) content.append("folder", file, path);
    }
  } catch (error) {
    return say(form, `A file could not be read: ${error.message}`, null);
  }
  send(form, content);
});
