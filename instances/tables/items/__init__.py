"""Products and components as they are exported: vendors, prices, lead times, defaults and demand."""
