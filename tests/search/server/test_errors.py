import pytest


@pytest.mark.parametrize(
    ("path", "body", "status", "words"),
    [
        ("search", {"mz": [1, 2], "intensity": [1]}, 422, "2 masses but 1"),
        ("search", {"mz": ["a"]}, 422, "mz: Not a list"),
        ("search", {"mz": [1], "top": 0}, 422, "top"),
        ("search", [], 422, "type"),
        ("sql", {}, 422, "sql"),
        ("clusters/99999", None, 404, "no cluster 99999"),
        ("clusters?sort=size;--", None, 400, "sort"),
        ("compare?set_a=a&set_b=b", None, 409, "no gel set 'a'"),
        ("nothing", None, 404, "not found"),
        ("search", None, 405, "not allowed"),
    ],
)
def test_errors_have_one_form(client, path, body, status, words):
    answer = client.open(f"/api/v1/{path}", method="GET" if body is None else "POST", json=body)
    assert answer.status_code == answer.json["status"] == status and words in answer.json["error"]
