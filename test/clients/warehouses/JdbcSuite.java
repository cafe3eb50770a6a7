import static nirv.Checks.*;

import java.math.BigDecimal;
import java.sql.*;
import java.util.*;

/** The same checks for the drivers of Flight SQL, Trino and Snowflake, on test/warehouses/world.ts. */
public class JdbcSuite {
  static final String URL = System.getenv("NIRV_URL");

  static Connection connect(String password) throws SQLException {
    var properties = new Properties();
    properties.put("user", "ann");
    properties.put("password", password);
    return DriverManager.getConnection(URL, properties);
  }

  static String named(String name) {
    return URL.startsWith("jdbc:snowflake") ? name.toUpperCase() : name;
  }

  static void waitForSleepers(Connection other, String count) throws Exception {
    for (int tries = 0; tries < 400; tries++) {
      try (var statement = other.createStatement()) {
        if (rows(statement.executeQuery("select n from shop.sleepers")).equals(List.of(count))) return;
      }
      Thread.sleep(50);
    }
    throw new AssertionError("the source never had " + count + " statements asleep");
  }

  public static void main(String[] arguments) throws Exception {
    if (URL.startsWith("jdbc:snowflake"))
      Class.forName("net.snowflake.client.internal.jdbc.telemetryOOB.TelemetryService").getMethod("disableOOBTelemetry").invoke(null);
    var password = System.getenv("NIRV_PASSWORD");
    try (var connection = connect(password); var other = connect(password)) {
      check("lists tables", () -> {
        var catalog = connection.getMetaData();
        equal(rows(catalog.getSchemas(), "TABLE_SCHEM"), List.of(named("files"), named("shop")));
        equal(rows(catalog.getTables(null, named("shop"), named("ord%"), null), "TABLE_NAME", "TABLE_TYPE"), List.of(named("orders|TABLE")));
        equal(rows(catalog.getColumns(named("nirv"), named("shop"), named("orders"), "%"), "COLUMN_NAME"), List.of(named("id"), named("person"), named("total")));
      });
      check("joins with parameters", () -> {
        var statement = connection.prepareStatement("""
            select p.name, sum(o.total) from shop.orders o join files.people p on p.id = o.person
            where o.id > ? and p.name <> ? group by p.name order by 1""");
        statement.setInt(1, 0);
        statement.setString(2, "x'y");
        equal(rows(statement.executeQuery()), List.of("Ann|30.75", "O'Bob|75.00"));
        statement.setString(2, "O'Bob");
        equal(rows(statement.executeQuery()), List.of("Ann|30.75"));
        statement.close();
      });
      check("reads each type", () -> {
        var row = connection.createStatement().executeQuery("select * from shop.kinds");
        row.next();
        equal(List.of(row.getBoolean(1), row.getLong(2), row.getDouble(3), row.getBigDecimal(4), row.getString(5)), List.of(true, 9007199254740993L, 1.5, new BigDecimal("12.50"), "\u00fc \"'\\"));
        equal(row.getBytes(6), new byte[] {0, -1});
        equal(List.of(row.getDate(7).toString(), row.getTimestamp(9).toString(), row.getTimestamp(10).toInstant().toString()), List.of("2024-02-29", "1969-12-31 23:59:59.123456", "2024-06-01T12:00:00Z"));
        equal(row.getObject(11), null);
        row.close();
      });
      check("reads a million rows", () -> {
        long sum = 0;
        try (var result = connection.createStatement().executeQuery("select * from shop.million")) {
          while (result.next()) sum += result.getInt(1);
        }
        equal(sum, 500_000_500_000L);
      });
      check("writes", () -> {
        var statement = connection.prepareStatement("insert into shop.notes values (?, ?)");
        statement.setInt(1, 1);
        statement.setString(2, "a");
        equal(statement.executeUpdate(), 1);
        statement.close();
        equal(connection.createStatement().executeUpdate("update shop.notes set body = 'b'"), 1);
      });
      check("hears errors", () -> {
        var error = raises(() -> rows(connection.createStatement().executeQuery("select * from shop.ordrs")));
        equal(error.getMessage().contains("does not exist in shop"), true);
        raises(() -> rows(connect("wrong").createStatement().executeQuery("select 1")));
      });
      check("cancels", () -> {
        var statement = connection.createStatement();
        var result = new java.util.concurrent.FutureTask<>(() -> rows(statement.executeQuery("select * from shop.slow")));
        new Thread(result).start();
        waitForSleepers(other, "1");
        // Flight SQL's driver loses a cancel that comes before it has opened its stream.
        Thread.sleep(2000);
        statement.cancel();
        waitForSleepers(other, "0");
        try {
          throw new AssertionError("it gave " + result.get());
        } catch (java.util.concurrent.ExecutionException expected) {
          equal(rows(connection.createStatement().executeQuery("select 1")), List.of("1"));
        }
      });
    }
    System.exit(0);
  }
}
