import threading
import time

from pages.work import turns


def start_a_page(order, name):
    """Returns once the page waits in line."""

    def draw():
        with turns.taken():
            order.append(name)

    thread = threading.Thread(target=draw)
    thread.start()
    while thread.is_alive() and thread not in turns._line:
        time.sleep(0.001)
    return thread


def test_pages_are_drawn_in_the_order_of_their_coming_and_pictures_before_the_rest(monkeypatch):
    monkeypatch.setattr(turns, "LONGEST_TURN", 600)
    order = []
    with turns.taken():
        for name in ("second", "third"):
            start_a_page(order, name)
        order.append("first's pictures")
        turns.give_way()
        order.append("first's rest")
    assert order == ["first's pictures", "second", "third", "first's rest"]


def test_a_page_that_takes_long_does_not_hold_up_the_others(monkeypatch):
    monkeypatch.setattr(turns, "LONGEST_TURN", 0.05)
    order = []
    with turns.taken():
        start_a_page(order, "quick").join(60)
        order.append("slow")
    assert order == ["quick", "slow"]
