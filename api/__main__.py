from lotwise.cli import main

main()
