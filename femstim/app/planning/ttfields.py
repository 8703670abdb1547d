from femstim.app.frame import Tab


def show(tab: Tab) -> None:
    pass
