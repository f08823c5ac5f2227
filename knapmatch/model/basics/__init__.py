"""What everything else is made of: ids, named types, exact numbers, ragged lists, rows and wording."""
