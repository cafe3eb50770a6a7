package nirv;

import java.sql.ResultSet;
import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;

/** What a Java client suite is written with: `import static nirv.Checks.*`. */
public final class Checks {
  public interface Body {
    void run() throws Exception;
  }

  public static void check(String name, Body body) {
    try {
      body.run();
      System.out.println("ok " + name);
    } catch (Exception | AssertionError failure) {
      System.out.println("not ok " + name);
      failure.printStackTrace(System.out);
    }
  }

  public static void equal(Object actual, Object expected) {
    if (!Objects.deepEquals(actual, expected))
      throw new AssertionError("\n     got " + actual + "\nexpected " + expected);
  }

  public static SQLException raises(Body body) throws Exception {
    try {
      body.run();
    } catch (SQLException error) {
      return error;
    }
    throw new AssertionError("no SQLException was thrown");
  }

  /** Each row as its values joined by `|`: those of the named columns, or else of all. Closes the result. */
  public static List<String> rows(ResultSet result, String... columns) throws SQLException {
    try (result) {
      var rows = new ArrayList<String>();
      int count = columns.length > 0 ? columns.length : result.getMetaData().getColumnCount();
      while (result.next()) {
        var values = new ArrayList<String>();
        for (int i = 0; i < count; i++)
          values.add(columns.length > 0 ? result.getString(columns[i]) : result.getString(i + 1));
        rows.add(String.join("|", values));
      }
      return rows;
    }
  }
}
