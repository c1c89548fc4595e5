"""Result files, MLflow, tables, plots and reports."""
