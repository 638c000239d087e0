from smallcell_baselines.cli import main

main()
