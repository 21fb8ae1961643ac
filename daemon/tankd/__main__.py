from tankd.cli import main

main()
