"""What runs in a browser: formulas as data, the view that evaluates and draws them, and pages that hold both."""
