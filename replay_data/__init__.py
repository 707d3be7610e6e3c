"""The simulated demo event, and manifests of archives that users download."""
