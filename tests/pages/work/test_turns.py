import threading

from pages.work import turns


def test_pictures_go_before_folds_that_came_first():
    order, folding, drawn = [], threading.Event(), threading.Event()

    def folds():
        with turns.taken(), turns.behind_pictures():
            folding.set()
            while not drawn.wait(0.01):
                turns.give_way()
            order.append("folds")

    thread = threading.Thread(target=folds)
    thread.start()
    folding.wait()
    with turns.taken():
        order.append("pictures")
        drawn.set()
    thread.join()
    assert order == ["pictures", "folds"]
