from srcsel.cli import main

main()
