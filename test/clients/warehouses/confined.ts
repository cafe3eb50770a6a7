/** Without these, Snowflake's drivers ask cloud metadata services where they run, and load a native library. */
export const CONFINED = { SNOWFLAKE_DISABLE_PLATFORM_DETECTION: 'true', SNOWFLAKE_DISABLE_MINICORE: 'true' };
