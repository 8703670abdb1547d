"""What the app shows of a study that is being edited: small records, made where the fields are."""
