"""Problems x methods x runs: how they are planned, done, stored and reported."""
