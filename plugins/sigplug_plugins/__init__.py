"""The bundled plugins: one subpackage and one entry point each."""
