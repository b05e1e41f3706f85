"""Plain data. Labels and scaling stay here: a search sees only numbered vertices and int64s."""
