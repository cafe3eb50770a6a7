import static nirv.Checks.*;

import java.io.StringWriter;
import java.math.BigDecimal;
import java.net.URI;
import java.sql.*;
import java.time.*;
import java.util.*;
import org.postgresql.PGConnection;

public class JdbcSuite {
  static final String JOIN = System.getenv("JOIN");
  static final String[] KINDS = System.getenv("KINDS").split(";");
  /** The driver prepares a statement on the server at its fifth run, and reads binary from the sixth. */
  static final int RUNS = 7;

  static Connection connect(String variable, String options) throws SQLException {
    var url = URI.create(System.getenv(variable));
    var login = (url.getUserInfo() + ":").split(":", -1);
    var address = "jdbc:postgresql://" + url.getHost() + ":" + url.getPort() + url.getPath();
    return DriverManager.getConnection(address + options, login[0], login[1]);
  }

  /** Each value with its column's type and its Java class. */
  static List<String> values(ResultSet result) throws SQLException {
    var values = new ArrayList<String>();
    var columns = result.getMetaData();
    while (result.next())
      for (int i = 1; i <= columns.getColumnCount(); i++) {
        var value = result.getObject(i);
        var shown = value instanceof Array array ? array.getArray() : value;
        values.add(
            columns.getColumnTypeName(i) + "(" + columns.getPrecision(i) + "," + columns.getScale(i) + ") "
                + (value == null ? null : value.getClass()) + Arrays.deepToString(new Object[] {shown}));
      }
    return values;
  }

  public static void main(String[] arguments) throws Exception {
    var nirv = connect("NIRV_URL", "");
    var judge = connect("JUDGE_URL", "");

    check("lists catalogs, schemas, tables, columns and keys", () -> {
      var meta = nirv.getMetaData();
      equal(rows(meta.getCatalogs()), List.of("nirv"));
      equal(rows(meta.getSchemas(), "TABLE_SCHEM").containsAll(List.of("mock", "shop")), true);
      var tables = meta.getTables("nirv", "shop", "%", new String[] {"TABLE"});
      equal(rows(tables, "TABLE_NAME"), List.of("kinds", "orders"));
      equal(rows(meta.getPrimaryKeys(null, "shop", "orders"), "COLUMN_NAME"), List.of("id"));
      equal(rows(meta.getIndexInfo(null, "shop", "orders", true, true), "COLUMN_NAME"), List.of("id"));
      equal(rows(meta.getImportedKeys(null, "shop", "orders")), List.of());
      String[] facts = {"COLUMN_NAME", "DATA_TYPE", "TYPE_NAME", "COLUMN_SIZE", "DECIMAL_DIGITS", "NULLABLE"};
      equal(
          rows(meta.getColumns(null, "shop", "%", "%"), facts),
          rows(judge.getMetaData().getColumns(null, "shop", "%", "%"), facts));
    });

    check("describes the server", () -> {
      var meta = nirv.getMetaData();
      equal(meta.getSQLKeywords().contains("ilike"), true);
      equal(meta.getMaxColumnNameLength(), 63);
      equal(meta.getDefaultTransactionIsolation(), Connection.TRANSACTION_READ_COMMITTED);
      equal(rows(meta.getTypeInfo(), "TYPE_NAME").contains("jsonb"), true);
      equal(nirv.isValid(60), true);
    });

    check("joins with a parameter", () -> {
      var statement = nirv.prepareStatement(JOIN);
      statement.setBigDecimal(1, BigDecimal.ONE);
      for (int run = 0; run < RUNS; run++)
        equal(rows(statement.executeQuery()), List.of("Bob Smith|99.99", "Alice Johnson|14.75"));
    });

    check("reads every type, as text and then as binary", () -> {
      for (var sql : KINDS) {
        var actual = nirv.prepareStatement(sql);
        var expected = connect("JUDGE_URL", "").prepareStatement(KINDS[0]);
        for (int run = 0; run < RUNS; run++)
          equal(values(actual.executeQuery()), values(expected.executeQuery()));
      }
    });

    check("sends parameters of every type", () -> {
      Object[] parameters = {
        true, (short) -1, 2, 9007199254740993L, 0.1f, 0.1, new BigDecimal("-1.50"), "K\u00f6ln", new byte[] {0, -1},
        LocalDate.of(2024, 2, 29), LocalTime.of(1, 2, 3), LocalDateTime.of(1969, 12, 31, 23, 59),
        OffsetDateTime.parse("2024-01-01T12:00+02:00"), new UUID(1, 2), new int[] {4, 5}, new String[] {"a,b"}
      };
      var seen = new ArrayList<List<String>>();
      for (var connection : List.of(nirv, judge)) {
        var statement = connection.prepareStatement("select ?" + ", ?".repeat(parameters.length - 1));
        for (int i = 0; i < parameters.length; i++) statement.setObject(i + 1, parameters[i]);
        seen.add(values(statement.executeQuery()));
      }
      equal(seen.get(0), seen.get(1));
    });

    check("fetches from a portal that outlives Sync, and an error in between", () -> {
      try (var own = connect("NIRV_URL", "?autosave=always")) {
        own.setAutoCommit(false);
        own.setReadOnly(true);
        var statement = own.prepareStatement("select id from mock.many order by id");
        statement.setFetchSize(999);
        var result = statement.executeQuery();
        raises(() -> own.createStatement().executeQuery("select nope"));
        int count = 0;
        while (result.next()) equal(result.getInt(1), ++count);
        equal(count, 10_000);
        own.commit();
      }
    });

    check("sets the schema", () -> {
      try (var own = connect("NIRV_URL", "?currentSchema=mock")) {
        equal(own.getSchema(), "mock");
        own.setSchema("shop");
        equal(rows(own.createStatement().executeQuery("select count(*) from orders")), List.of("4"));
      }
    });

    check("copies", () -> {
      var output = new StringWriter();
      var sql = "copy (" + JOIN.replace("?", "1") + ") to stdout";
      equal(nirv.unwrap(PGConnection.class).getCopyAPI().copyOut(sql, output), 2L);
      equal(output.toString(), "Bob Smith\t99.99\nAlice Johnson\t14.75\n");
    });

    check("survives an error and a timeout", () -> {
      var statement = nirv.createStatement();
      equal(raises(() -> statement.executeQuery("select nmae from mock.users")).getSQLState(), "42703");
      statement.setQueryTimeout(1);
      equal(raises(() -> statement.executeQuery("select * from mock.stuck")).getSQLState(), "57014");
      equal(rows(nirv.createStatement().executeQuery("select 1")), List.of("1"));
    });
  }
}
