from airpath.cli import main

main()
