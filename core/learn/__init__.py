"""Learn joints, weights and pose-dependent skin from one mesh in several poses."""
