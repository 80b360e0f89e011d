from wdmcore_cli.main import main

main(prog_name="wdmcore")
