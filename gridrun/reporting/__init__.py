"""The report's page and figures. It is not called `report`, which is the public function."""
