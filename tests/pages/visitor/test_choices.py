from pages.visitor import choices


def test_each_choice_has_its_own_name_and_released_names_stay():
    links = [choice.link for choice in choices.DECLARED]
    released = "table target features fill areas tau epsilon delta seed solver sample boxes facets least seconds draws"
    released += " enclosure margin across up at area rows layers check honest predict point learn lesson try shape size"
    assert len(set(links)) == len(links)
    assert set(released.split()) <= set(links)
