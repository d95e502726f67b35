"""ipywidgets around the public calls. Import this package only inside functions."""
