from speclib.cli import main

main()
