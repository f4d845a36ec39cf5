"""Each car's stay, from plug to full, and the books of its energy."""
