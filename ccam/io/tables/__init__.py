"""Tables as people and spreadsheets save them: read rightly, or refused with the line and cause."""
