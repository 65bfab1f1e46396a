# The Temporal server's dynamic configuration. sastop needs nothing set here.
{}
