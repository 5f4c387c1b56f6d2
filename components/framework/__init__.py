"""What every page stands on: the view, the callbacks, the shell and markup."""
