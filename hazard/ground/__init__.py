"""The ground under a site: AVS30, amplification and intensity."""
