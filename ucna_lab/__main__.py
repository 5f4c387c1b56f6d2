from ucna_lab.cli.commands import main

main()
