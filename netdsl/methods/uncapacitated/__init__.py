"""Fixed-charge design without capacities: Steiner trees and forests, with or without routing costs."""
