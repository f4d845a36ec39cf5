"""Do 200 open pages move the poll cycle, and how soon does a change show on them?"""
