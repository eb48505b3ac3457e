"""The soak: part after part under random faults, watched for as long as you like."""
