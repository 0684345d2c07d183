"""`vigil report`: what the monitor found in a recording or logged in a data folder, as a page and a table."""
