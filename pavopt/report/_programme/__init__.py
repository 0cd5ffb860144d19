"""A programme's page and tables. Every function takes programme.json's content, as `stored.upgraded` leaves it."""
