import java.sql.DriverManager;

/** Logs in with a JDBC URL, a user and a password, and prints the answer to a query. */
public class Login {
  public static void main(String[] given) throws Exception {
    try (var connection = DriverManager.getConnection(given[0], given[1], given[2]);
        var rows = connection.createStatement().executeQuery(given[3])) {
      rows.next();
      System.out.println(rows.getString(1));
    }
  }
}
