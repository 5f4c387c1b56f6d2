"""What is read and written: scenarios, measurements, results and SBML."""
