"""What users ask for: comparisons, solutions, tuning, dimensioning and saved studies."""
