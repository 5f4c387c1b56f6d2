from ucna_lab.cli import main

main()
