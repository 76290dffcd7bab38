from pcut_cli import main

main()
