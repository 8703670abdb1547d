def load_engine():
    pass


def screen_of(keys):
    return "stimulation"
