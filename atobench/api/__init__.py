"""One module for each public function or command, named after it."""
