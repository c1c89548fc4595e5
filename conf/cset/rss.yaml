name: rss
