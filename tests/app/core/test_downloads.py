import csv
import io

from gaprisk.app.core.downloads import CsvResponse


def test_text_stays_text_and_numbers_stay_numbers():
    cells = ["=1+1", " @SUM(A1)", "-2+3", "a;=1", "\tx", 'a "b", c', "Fonds é", -0.5, None, True]
    response = CsvResponse('a"\r\nb', ["+name"], [cells])
    assert list(csv.reader(io.StringIO(response.body.decode("utf-8-sig")))) == [
        ["'+name"],
        ["'=1+1", "' @SUM(A1)", "'-2+3", "a;'=1", "'\tx", 'a "b", c', "Fonds é", "-0.5", "", "true"],
    ]
    assert response.headers["content-disposition"] == 'attachment; filename="a-b.csv"'
