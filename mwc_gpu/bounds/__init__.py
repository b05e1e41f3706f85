"""Upper bounds, as steps for compiled searches."""
