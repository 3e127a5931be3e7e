"""`scara tune`: moves the arm gently, fits its dynamics, and proposes feedback gains."""
