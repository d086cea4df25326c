"""Words in and out: parsing what people type, and wording and placing a fault."""
