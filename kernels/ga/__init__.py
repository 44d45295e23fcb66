"""The genetic algorithm of Ben Hamida and Petrowski. Start reading at `generation`."""
